"""Objects on servers of fixed capacity (Kangasharju, Roberts and Ross)."""
