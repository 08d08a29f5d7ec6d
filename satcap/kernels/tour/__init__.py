"""The inner loop of the tour search, in patched conics; km, s and rad.

`circular` finds the legs that leave a flyby, among moons on circles. `outlook` estimates what is
still to pay after any flyby, and `dated` moves a chosen leg onto the real ephemeris.
"""
