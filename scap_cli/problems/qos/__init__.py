"""Replicas of one object that meet every node's distance requirement (Tang and Xu)."""
