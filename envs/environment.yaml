# The dependencies. Snakemake's `--sdm conda` builds this for the jobs, and conda users can too:
#   conda env create --file envs/environment.yaml && conda activate addiv && pip install --no-deps .
# A test keeps this list equal to the one in pyproject.toml, with its extras.
name: addiv
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - anndata>=0.11
  - h5py>=3.12
  - jinja2>=3.1
  - markupsafe>=2.1.5
  - matplotlib-base>=3.9
  - numba>=0.61.2,<0.69
  - numpy>=2.2
  - pandas>=2.2.3,<3
  - psutil>=5.9.8
  - pyarrow>=17
  - pydantic>=2.11,<3
  - python-calamine>=0.3.1
  - pyyaml>=6
  - rich>=13.7
  - scikit-learn>=1.6
  - scipy>=1.14.1
  - threadpoolctl>=3.5
  - typer>=0.18
  - zstandard>=0.23
  - pip:
      - cyvcf2>=0.33
      - pgenlib>=0.92
      - rdata>=1.0
      - snakemake-executor-plugin-slurm>=2.8
      - snakemake>=9.27,<9.28
