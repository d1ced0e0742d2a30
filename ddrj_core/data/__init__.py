"""From files to a study, and simulated studies."""
