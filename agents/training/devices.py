"""Where torch computes."""

import torch

from dispatchgym.envs.core.errors import InputError


def usable_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"the device {name!r} cannot be used: {cause}") from None
    return device
