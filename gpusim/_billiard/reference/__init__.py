"""The paper's event-driven algorithm, as an oracle for the time-stepped engines."""
