"""The sources that a report may cite, by how its text names them. CITATION.cff has them all."""

REFERENCES = {
    "Box and Cox": (
        "Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. Journal of the "
        "Royal Statistical Society, Series B 26. doi:10.1111/j.2517-6161.1964.tb00553.x"
    ),
    "Cressie, 1985": "Cressie, N. (1985). Fitting variogram models by weighted least squares. "
    "Mathematical Geology 17, 563-586.",
    "Cressie and Hawkins": "Cressie, N. and Hawkins, D. M. (1980). Robust estimation of the "
    "variogram: I. Mathematical Geology 12, 115-125.",
    "Geurts et al.": "Geurts, P., Ernst, D. and Wehenkel, L. (2006). Extremely randomized trees. "
    "Machine Learning 63, 3-42.",
    "Hannan and Quinn": "Hannan, E. J. and Quinn, B. G. (1979). The determination of the order of "
    "an autoregression. Journal of the Royal Statistical Society, Series B 41, 190-195.",
    "Hoaglin, 1985": "Hoaglin, D. C. (1985). Summarizing shape numerically: the g-and-h "
    "distributions. In: Exploring Data Tables, Trends, and Shapes, 461-513.",
    "Hurvich and Tsai": "Hurvich, C. M. and Tsai, C.-L. (1989). Regression and time series model "
    "selection in small samples. Biometrika 76, 297-307.",
    "Journel, 1974": "Journel, A. G. (1974). Geostatistics for conditional simulation of ore "
    "bodies. Economic Geology 69, 673-687.",
    "Kyriakidis, 2004": "Kyriakidis, P. C. (2004). A geostatistical framework for area-to-point "
    "spatial interpolation. Geographical Analysis 36, 259-289.",
    "Matheron, 1963": "Matheron, G. (1963). Principles of geostatistics. Economic Geology 58, "
    "1246-1266.",
    "McBratney and Webster": "McBratney, A. B. and Webster, R. (1981). The design of optimal "
    "sampling schemes for local estimation and mapping of regionalized variables: II. "
    "Computers & Geosciences 7, 335-365.",
    "Milà et al.": "Milà, C., Mateu, J., Pebesma, E. and Meyer, H. (2022). Nearest neighbour "
    "distance matching Leave-One-Out Cross-Validation for map validation. Methods in Ecology and "
    "Evolution 13, 1304-1316.",
    "Minka, 2001": "Minka, T. P. (2001). Expectation propagation for approximate Bayesian "
    "inference. In: Uncertainty in Artificial Intelligence. arXiv:1301.2294",
    "Mitášová and Mitáš": "Mitášová, H. and Mitáš, L. (1993). Interpolation by regularized spline "
    "with tension: I. Theory and implementation. Mathematical Geology 25, 641-655.",
    "Patterson and Thompson": "Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block "
    "information when block sizes are unequal. Biometrika 58, 545-554.",
    "Sampson and Guttorp": "Sampson, P. D. and Guttorp, P. (1992). Nonparametric estimation of "
    "nonstationary spatial covariance structure. Journal of the American Statistical Association "
    "87, 108-119.",
    "Vecchia (1988)": "Vecchia, A. V. (1988). Estimation and model identification for continuous "
    "spatial processes. Journal of the Royal Statistical Society, Series B 50, 297-312.",
}
