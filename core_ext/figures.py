"""The names of the figures that tables, limits and formulas can ask for."""

OWN_FIGURES = ("rt_min", "area", "height", "amount", "amount_low", "amount_high")
SHARE_FIGURES = ("area_pct", "height_pct")
RETENTION_FIGURES = ("start_min", "end_min", "rrt", "relative_retention")
# Of a compound whose amount in the vial is known.
KNOWN_FIGURES = ("known_amount", "accuracy_pct", "deviation_pct", "response_factor")
AMOUNT_FIGURES = (
    *("amount", "amount_low", "amount_high", "vial_amount", "amount_pct", "normalised_pct"),
    *("response_ratio", "lod", "loq", *KNOWN_FIGURES),
)
PEAK_FIGURES = (
    *("width_50_s", "width_10_s", "width_5_s", "width_4_4_s", "width_tangent_s"),
    *("plates", "plates_tangent", "plates_jp", "plates_emg", "plates_area_height"),
    *("plates_5_sigma", "plates_moments", "plates_per_m"),
    *("resolution", "resolution_half_width", "resolution_tangent", "resolution_emg"),
    *("resolution_area_height", "resolution_5_sigma", "resolution_moments"),
    *("tailing", "tailing_10", "asymmetry", "asymmetry_limits", "symmetry"),
    *("centroid_min", "variance_s2", "skew", "excess"),
    *("retention_factor", "selectivity", "peak_to_valley"),
)
RATIO_FIGURES = (
    *("signal_to_noise", "signal_to_noise_peak_to_peak", "signal_to_noise_6sd"),
    *("signal_to_noise_rms", "signal_to_noise_astm"),
)
NOISE_FIGURES = (
    *("noise_peak_to_peak", "noise_6sd", "noise_rms", "noise_astm", "drift_per_min", "wander"),
)
PURITY_FIGURES = (
    *("purity_ratio", "purity_angle_deg", "purity_threshold_deg", "purity_total"),
    *("purity_3_point", "purity_lowest", "similarity_upslope", "similarity_downslope"),
)
SPECTRAL_FIGURES = (
    *(*PURITY_FIGURES, "lambda_max_nm", "lambda_min_nm", "spectral_match", "library_match"),
)
QUALIFIER_RATIOS = ("qualifier_ratio_pct", "qualifier_2_ratio_pct", "qualifier_3_ratio_pct")
QUALIFIER_FIGURES = (*QUALIFIER_RATIOS, "qualifier_deviation_pct")
# Of one run against another.
PAIR_FIGURES = ("duplicate_difference_pct", "recovery_pct", "recovery_difference_pct")

FINDING_FIGURES = tuple(
    dict.fromkeys(
        OWN_FIGURES
        + SHARE_FIGURES
        + RETENTION_FIGURES
        + AMOUNT_FIGURES
        + PEAK_FIGURES
        + RATIO_FIGURES
        + SPECTRAL_FIGURES
        + QUALIFIER_FIGURES
        + PAIR_FIGURES
    )
)
OF_THE_PEAK_ALONE = frozenset(FINDING_FIGURES) - {*AMOUNT_FIGURES, *PAIR_FIGURES}
USUAL_FIGURES = ("plates", "resolution", "tailing", "signal_to_noise")
CONTENT_FIGURES = (
    *("area", "height", "amount", "amount_low", "amount_high", "vial_amount", "amount_pct"),
    *("normalised_pct", "response_ratio", *SHARE_FIGURES),
)
# A compound that is absent has none of these, and so meets any maximum.
SIZE_FIGURES = (*CONTENT_FIGURES, *RATIO_FIGURES)


def needs_neighbour(figure: str) -> bool:
    return figure in PEAK_FIGURES and figure.startswith(("resolution", "selectivity"))
