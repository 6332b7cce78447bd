"""What a design does with a scenario's requests. It knows no planner.

``simulate(design, scenario)`` gives ``Flows``, and the figures of a forecast, a replay or a
simulation are functions of those. Fixed contents in hindsight are scored by a problem's evaluator.
"""
