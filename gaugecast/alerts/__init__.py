"""All of alerting: from findings to alerts, what has changed among them, and their delivery."""
