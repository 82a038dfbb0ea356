"""Ruptures: finding steps in a record, judging them, and moving the past onto the present datum."""
