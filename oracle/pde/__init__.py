"""The differential equation solved for its time derivatives, and manufactured solutions."""
