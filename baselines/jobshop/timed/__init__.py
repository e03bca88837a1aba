"""Searches for shops that are not plain: every move is judged by the times that it really gives."""
