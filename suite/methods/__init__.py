"""The methods that `solve` and `compare` run: by name, learned, or a user's own."""

from dispatchgym.methods.named import (
    POLICY_FILE,
    NamedMethod,
    find_method,
    load_policy,
    methods_of,
)
from dispatchgym.methods.plants import follower_of

__all__ = ["POLICY_FILE", "NamedMethod", "find_method", "follower_of", "load_policy", "methods_of"]
