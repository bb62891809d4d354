import json, os
TUNING = dict(flow_light=0.002, reward=2., t0=.03, t1=.02, p0=2., p1=5., overdue=.15, unit=.06, mismatch=.3, late0=3., late=.0, uncovered=200., cover=3., partial=.2, light=0., samples=4, sweeps=60, margin=1.035,
  pt0=600., pt1=2., soft=3000., change=10., psamples=8, debug=0, exch=1, memory=.95, blame=.3, cover_blame=0.05, towed=0., ptowed=.002)
TUNING.update(json.loads(os.environ.get("TUNE", "{}")))
