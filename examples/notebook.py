"""Build a scenario, run it, solve it and sweep it, as in a notebook. Needs pandas."""

import cellcache

settings = {
    "network": {"kind": "mesh", "count": 4, "cache": "5%"},
    "catalog": {"count": 200, "size": "10 MB"},
    "demand": {"kind": "zipf", "skew": 0.8, "rate": 2},
    "time": {"duration": "10 min", "epoch": "30 s"},
    "strategies": ["edge", "nearest"],
}

results = cellcache.run(settings, runtime="local")
print(*results.verdict(), sep="\n")
print(results.strategies.to_pandas()[["strategy", "hit_ratio", "value", "gap"]])

greedy = cellcache.solve(settings, "greedy")
print(f"The greedy plan costs {greedy.value:.1f} per hour.")

swept = cellcache.sweep(settings, {"network.cache": ["2%", "10%"]}, repeats=3, runtime="local")
print(swept.means.to_pandas().query("metric == 'hit_ratio'"))
print(swept.compare("nearest", "edge").to_pandas())
swept.figure("hit_ratio").savefig("hit_ratio.png")
