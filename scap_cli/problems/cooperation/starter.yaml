# What two peers gain by dividing the less popular objects between them.
problem: cooperation

demand: {kind: zipf, objects: 1000, skew: 0.6}

# Objects that each peer can store, and how many of them both keep under `cooperative`.
capacity: 50
shared: 20

# In hops.
peer_distance: 1
origin_distance: 6

# `best` finds the number to share; the column `break_even` is the origin distance at which it pays.
algorithms: [independent, cooperative, best]
