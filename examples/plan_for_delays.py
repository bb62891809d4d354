"""Fits synthetic delays, plans on three of their quantiles, and shows what each fleet buys."""

import numpy as np

import locoopt

timetable = locoopt.generate(stations=6, trains_per_day=60, days=3, seed=1)

# Synthetic observations: at every station, 60% of arrivals are late, by 25 minutes on average.
random = np.random.default_rng(0)
stations = np.repeat(timetable.stations["station"].to_pylist(), 500)
minutes = np.round(random.gamma(1.2, 25 / 1.2, len(stations))) * (random.random(len(stations)) < 0.6)
delays = locoopt.fit_delays({"station": stations, "event": ["arrival"] * len(stations), "delay_minutes": minutes})
for row in delays.to_pylist():
    print(f"{row['station']}: {row['distribution']}, 90% within {row['fitted_p90_minutes']:.0f} min")

for coverage in (0.2, 0.5, 0.9):
    scenario = locoopt.load(timetable.tables() | {"delays": delays}, {"turn_minutes": 15, "delay_coverage": coverage})
    result = locoopt.solve(scenario)
    trial = locoopt.simulate(scenario, result).summary
    print(
        f"coverage {coverage:.0%}: fleet of {result.summary.locomotives}, "
        f"{trial.knock_on_minutes:.0f} min of knock-on delay, {trial.punctuality:.1%} punctual"
    )
