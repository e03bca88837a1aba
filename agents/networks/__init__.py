"""How features become scores: in torch to train, and compiled to play."""
