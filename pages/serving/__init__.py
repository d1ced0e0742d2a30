"""Who is served: visitors, their workspaces, and where their jobs run."""
