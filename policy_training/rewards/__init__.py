"""The papers' reward formulas. They are pure: what they are fed comes from SUMO's truth."""
