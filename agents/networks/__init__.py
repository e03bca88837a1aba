"""How features become scores."""
