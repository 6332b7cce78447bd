"""Two peers that divide the less popular objects (Kangasharju, Roberts and Ross, section 6)."""
