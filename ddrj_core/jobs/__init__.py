"""Background work that queues, publishes and saves."""
