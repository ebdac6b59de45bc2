"""Install the three source folders as subpackages of the `drumbeam` namespace."""

from pathlib import Path

from setuptools import find_packages, setup

PACKAGES = {f"drumbeam.{folder}": folder for folder in ("models", "transforms", "pipelines")}
# beets looks for its plugins in a namespace of its own.
PACKAGES["beetsplug.drumbeam"] = "pipelines/beets"

setup(
    name="drumbeam",
    version="0.1.0",
    description="A Parquet catalogue of the drums in a music collection",
    long_description=Path(__file__).with_name("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    python_requires=">=3.11",
    package_dir=PACKAGES,
    packages=[
        name
        for package, folder in PACKAGES.items()
        for name in (package, *(f"{package}.{inner}" for inner in find_packages(folder, ["beets"])))
    ],
    package_data={
        "drumbeam.models": ["py.typed", "weights/*"],
        "drumbeam.transforms": ["py.typed"],
        "drumbeam.pipelines": ["py.typed"],
        "drumbeam.pipelines.explorer": ["static/*", "static/*/*"],
    },
    install_requires=[
        "apache-beam>=2.78",
        "av>=18",
        "cryptography>=43",
        "dask[distributed]>=2026.11",
        "faiss-cpu>=1.11",
        "fastapi>=0.115",
        "matplotlib>=3.9",
        "mido>=1.3",
        "mir_eval>=0.8",
        "numpy>=2.0",
        "onnxruntime>=1.20",
        "psutil>=5.9",
        "pyarrow>=20",
        "scikit-learn>=1.6",
        "scipy>=1.14",
        "soundfile>=0.13",
        "soxr>=1.0",
        "starlette>=0.40",
        "threadpoolctl>=3.5",
        "tinytag>=2.3",
        "tqdm>=4.66",
        "uvicorn>=0.30",
    ],
    extras_require={
        "s3": ["apache-beam[aws]"],
        "gcs": ["apache-beam[gcp]"],
        "train": ["torch==2.13.0", "onnx>=1.17", "symusic>=0.5"],
        "test": [
            *("apache-beam[aws]", "beets>=2.4", "duckdb", "httpx", "hypothesis", "jams"),
            *("moto[server]", "mutagen", "pyrekordbox"),
            *("pandas", "playwright", "polars", "pytest", "pytest-xdist", "symusic"),
        ],
        "benchmark": ["librosa"],
        "lint": ["import-linter", "mypy", "ruff"],
    },
    entry_points={"console_scripts": ["drumbeam = drumbeam.pipelines.commands.cli:command"]},
)
