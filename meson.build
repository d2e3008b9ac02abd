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

caches = ['__pycache__']
foreach package : [
  '_basis',
  '_continuation',
  '_engine',
  '_expression',
  '_methods',
  '_model',
  '_output',
  '_refinement',
  '_strategy',
  '_support',
  '_text',
  'analysis',
  'branches',
  'cli',
  'compat',
  'dynamics',
  'models',
  'paper',
  'reference',
  'solvers',
  'sweeps',
]
  caches += package / '__pycache__'
endforeach

install_subdir('petvi_fast', install_dir: py.get_install_dir(), exclude_directories: caches)
