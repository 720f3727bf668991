"""All that concerns numba. Other packages use `kernels` alone; the rest interprets and caches for it."""
