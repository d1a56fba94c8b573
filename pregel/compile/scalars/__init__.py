"""Numbers in users' code, computed as Python and NumPy compute them.

Numba has one type for `int` and `np.int64`, widens `np.uint8` before adding, and makes a float of a variable that is
given an integer and a float. So beside each variable's Numba type, which only says how it is stored, we infer the
*classes* that its value can have in Python. Where there are several, a *tag* says at run time which one it has.
"""
