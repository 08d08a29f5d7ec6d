"""Whether a capture or a tour can be flown: errors, guidance, Monte Carlo and linear covariance.

The errors are those of chapter 2 of Didion's thesis on triple-satellite-aided capture.
"""
