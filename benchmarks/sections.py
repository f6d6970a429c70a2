"""The sections of docs/benchmarks.md, each with the module and the options that fill it."""

_MAPS = " ".join(
    f"{{data}}/maps/{name}.yaml" for name in ("depot", "warehouse", "willow-2010-02-18-0.10")
)

SECTIONS = {
    "barn": "barn {data}/barn --picture {images}/barn.png",
    "random-commands": "walking --scenarios thrown room bases",
    "tight-places": "walking --scenarios door corridor wall",
    "trade-off": "bound {data}/barn --parts trade-off",
    "tightness": "bound {data}/barn --parts tightness",
    "refinement": "bound {data}/barn --parts refinement",
    "calibration": "calibration {data}/barn",
    "alarms": "alarms {data}/logs/go2_mujoco_walk.csv {data}/logs/go2_real_dimos.csv "
    "{data}/logs/go2_real_trials.csv",
    "solid-room": "solid --room",
    "solid-barn": "solid --barn {data}/barn",
    "terrain": "solid --terrain --platform",
    "animation": "solid --animation {images}/drive.gif",
    "recordings": "lidar --scans {data}/scans --clouds {data}/clouds "
    "--ground {data}/terrain {data}/depth {images}/ground.png",
    "long-walk": "lidar --walk",
    "crowds": "people --crossings {data}/people/zara02.csv",
    "tracking": "people --prediction {data}/people/zara01.csv {data}/people/zara02.csv "
    "--walls {data}/scans "
    "--legs {data}/scans/demo_stationary_simple_environment.bag {images}/legs.png",
    "localisation": "localisation",
    "buildings": f"buildings {_MAPS}",
    "paper": "paper --output {images}",
    "peers": "speed",
    "step-time": f"release {{release}} {{data}}/barn {_MAPS}",
    "reading-time": "solid --cost {release} {data}/barn",
    "people-time": "people --cost",
    "node": "node --parts rates pair",
    "node-clouds": "lidar --node",
    "node-cost": "node.cost --nav2 {nav2} --release {release}",
    "soak": "node --parts soak",
}
