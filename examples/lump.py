"""Follow the KP-I lump to a Benjamin wave packet, and draw the branch."""

import petvi_fast as pv

grid = pv.Grid((512, 512), length=(256.0, 128.0))
known = {0.0: 4.00039758, 0.5: 2.37540323, 0.9: 0.81208663, 0.95: 0.56623126, 0.99: 0.30413567}

branch = pv.continuation(
    lambda Gamma: pv.models.benjamin2d(grid, Gamma=Gamma), "Gamma", list(known)
)
branch.plot("branch.png")
print("error:", abs(branch.peak - list(known.values())).max())
