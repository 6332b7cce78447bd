"""Placement under limits on the loads of links and nodes. ``solver`` has the whole method."""
