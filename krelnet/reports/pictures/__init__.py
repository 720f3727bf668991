"""Pictures of the studies' tables and of networks."""
