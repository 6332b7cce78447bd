"""What a design does with a scenario's requests. It knows no planner.

``simulate(design, scenario)`` gives ``Flows``, and every figure that scap prints about a design on
a log is a function of those.
"""
