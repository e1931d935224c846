"""Library functions that have no effects and read nothing but their arguments."""

_NAMES = {
    "builtins": """
        abs ascii bin bool chr complex divmod float format frozenset hex int len ord pow repr round
        slice str
    """,
    "numpy": """
        all allclose amax amin angle any append arange argmax argmin argpartition argsort argwhere
        around array_equal average bartlett bincount blackman block broadcast_shapes choose clip
        column_stack concat concatenate convolve corrcoef correlate count_nonzero cov cross cumprod
        cumsum delete diag_indices diagflat diff digitize dot dstack ediff1d einsum eye finfo fix
        flatnonzero full full_like geomspace gradient hamming hanning histogram hstack i0 identity
        iinfo in1d indices inner insert interp intersect1d isclose iscomplex isin isneginf isposinf
        isreal issubdtype ix_ kaiser kron lexsort linspace logspace max mean median meshgrid min
        nan_to_num nanargmax nanargmin nanmax nanmean nanmedian nanmin nanpercentile nanquantile
        nanstd nansum nanvar ndim nonzero ones ones_like outer pad percentile piecewise poly polyadd
        polyder polyfit polyint polymul polysub polyval prod ptp quantile ravel_multi_index roots
        round searchsorted select setdiff1d shape sinc size sort stack std sum take_along_axis
        tensordot trace trapezoid trapz tri tril tril_indices tril_indices_from triu triu_indices
        triu_indices_from union1d unique unravel_index unwrap vander var vdot vstack where zeros
        zeros_like dtype result_type bool bool_ int8 int16 int32 int64 uint8 uint16 uint32
        float32 float64 complex128 array_equiv compress cumulative_sum diag_indices_from extract
        histogram2d histogram_bin_edges isscalar nancumprod nancumsum nanprod partition polydiv
        setxor1d sort_complex trim_zeros
    """,
    "numpy.linalg": """
        cholesky cond det eig eigh eigvals eigvalsh inv lstsq matrix_power matrix_rank multi_dot
        norm pinv qr slogdet solve svd
    """,
    "numpy.fft": "fft fft2 fftfreq fftshift ifft ifft2 ifftshift irfft rfft rfftfreq",
    "numpy.polynomial.polynomial": "polyfit polyval polyvander",
    "numpy.polynomial.legendre": "leggauss legval legvander",
    "numpy.polynomial.hermite": "hermgauss",
    "numpy.polynomial.hermite_e": "hermegauss",
    "numpy.polynomial.chebyshev": "chebfit chebpts1 chebval chebvander",
    "numpy.polynomial.laguerre": "laggauss",
    "scipy.fft": "fft fftfreq fftshift ifft ifftshift irfft rfft rfftfreq",
    "scipy.linalg": """
        block_diag cho_factor cho_solve cholesky circulant det eigh eigvalsh expm hankel inv lstsq
        norm pinv solve solve_triangular sqrtm toeplitz eig eigvals hadamard hilbert logm lu
        lu_factor lu_solve null_space qr solve_banded solve_continuous_are solve_discrete_are svd
    """,
    "scipy.special": """
        comb factorial log_softmax logsumexp perm roots_hermite roots_legendre softmax lambertw
        jn_zeros
    """,
    "scipy.integrate": "cumulative_trapezoid simpson trapezoid",
    "scipy.interpolate": "CubicSpline PchipInterpolator Akima1DInterpolator interp1d",
    "scipy.ndimage": "gaussian_filter1d uniform_filter1d",
    "scipy.signal": """
        butter convolve detrend fftconvolve filtfilt firwin get_window lfilter savgol_filter
        cheby1 chirp correlate find_peaks freqz hilbert medfilt periodogram sawtooth sosfilt
        sosfiltfilt square welch
    """,
    "scipy.spatial.distance": "cdist euclidean pdist squareform",
    "scipy.stats": "entropy gmean hmean iqr kurtosis median_abs_deviation rankdata sem skew zscore",
    "statistics": """
        fmean geometric_mean harmonic_mean mean median pstdev pvariance quantiles stdev variance
        _normal_dist_inv_cdf
    """,
    "sklearn.metrics": """
        accuracy_score balanced_accuracy_score brier_score_loss explained_variance_score f1_score
        fbeta_score log_loss matthews_corrcoef max_error mean_absolute_error
        mean_absolute_percentage_error mean_pinball_loss mean_squared_error mean_squared_log_error
        median_absolute_error precision_score r2_score recall_score roc_auc_score
        root_mean_squared_error root_mean_squared_log_error zero_one_loss
    """,
    "pandas": """
        DataFrame Series Timedelta Timestamp concat cut date_range get_dummies isna isnull notna
        notnull to_datetime to_numeric to_timedelta crosstab merge pivot_table qcut
    """,
}
PURE = frozenset(f"{space}.{name}" for space, names in _NAMES.items() for name in names.split())
#: Every function of these modules is pure, as are the ufuncs of NumPy and SciPy.
PURE_MODULES = ("math", "cmath")
NAMESPACES = (
    *_NAMES,
    *PURE_MODULES,
    *("operator", "itertools", "functools", "collections", "copy", "dataclasses", "warnings"),
    "importlib",
    *("bisect", "random", "numpy.random", "numpy.lib.stride_tricks", "scipy.optimize", "numba"),
)
