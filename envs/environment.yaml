# The dependencies, for conda users:
#   conda env create --file envs/environment.yaml && conda activate addiv && pip install --no-deps .
# A test keeps this list equal to the one in pyproject.toml, with the slurm extra.
name: addiv
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - cyvcf2>=0.35
  - jinja2>=3.1
  - markupsafe>=3
  - matplotlib>=3.11
  - numba>=0.68
  - numpy>=2.4
  - pandas>=2.3,<3
  - psutil>=7
  - pyarrow>=26
  - pydantic>=2.14,<3
  - python-calamine>=0.11
  - pyyaml>=6
  - rich>=15
  - scikit-learn>=1.9
  - scipy>=1.17
  - snakemake-executor-plugin-slurm>=2.8
  - snakemake>=9.27,<10
  - threadpoolctl>=3.8
  - typer>=0.29
  - zstandard>=0.26
  - pip:
      - pgenlib>=0.95
