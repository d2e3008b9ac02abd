project(
  'petvi_fast',
  'c',
  'cython',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)

subdir('src')

install_subdir(
  'petvi_fast',
  install_dir: py.get_install_dir(),
  exclude_directories: [
    '__pycache__',
    '_engine/__pycache__',
    '_expression/__pycache__',
    '_text/__pycache__',
    'analysis/__pycache__',
    'branches/__pycache__',
    'cli/__pycache__',
    'compat/__pycache__',
    'dynamics/__pycache__',
    'models/__pycache__',
    'paper/__pycache__',
    'reference/__pycache__',
    'solvers/__pycache__',
    'sweeps/__pycache__',
  ],
)
