"""The nonclassical method of Bluman and Cole."""
