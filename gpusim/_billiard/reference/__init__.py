"""The paper's event-driven algorithm. It is slow and plain, and serves to check the stepped engines."""
