cc = meson.get_compiler('c')
libraries = [dependency('threads'), cc.find_library('m', required: false)]
vector_flags = cc.get_supported_arguments(
  '-fopenmp-simd', '-fno-math-errno', '-fno-trapping-math', '-ffp-contract=fast', '-Wno-psabi',
)

# The passes are compiled once for each instruction set; dispatch.c picks one at run time.
builds = {'portable': []}
dispatch_flags = []
if host_machine.cpu_family() == 'x86_64'
  builds += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma', '-mprefer-vector-width=512'],
  }
  dispatch_flags += '-DPV_X86'
endif

passes = []
foreach name, flags : builds
  passes += static_library(
    'passes_' + name,
    files(
      'kernel/columns.c', 'kernel/dense.c', 'kernel/exchange.c', 'kernel/mixing.c',
      'kernel/operations.c', 'kernel/passes.c', 'kernel/powers.c', 'kernel/rows.c',
      'kernel/stages.c', 'kernel/survey.c', 'kernel/transform.c',
    ),
    c_args: vector_flags + flags + ['-DPV_BUILD=' + name],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)
c_flags = ['-I' + numpy_include.stdout().strip(), '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION']
checks = get_option('boundscheck').to_string('True', 'False')
directives = ['-3', '-X', 'cdivision=True,boundscheck=@0@,nonecheck=@0@'.format(checks)]

# A problem checks its arrays with `_survey`, and only the engine needs `_core`.
foreach name, sources : {'_core': files('kernel/anderson.c', 'kernel/layout.c'), '_survey': []}
  py.extension_module(
    name,
    name + '.pyx',
    files('kernel/dispatch.c', 'kernel/pool.c') + sources,
    c_args: c_flags + vector_flags + dispatch_flags,
    cython_args: directives + ['--module-name', 'petvi_fast.' + name],
    dependencies: libraries,
    link_with: passes,
    install: true,
    subdir: 'petvi_fast',
  )
endforeach

# The cython on PATH may belong to another environment, so say where pyFFTW's declarations are.
pyfftw_home = run_command(
  py, '-c', 'import importlib.util, pathlib; print(pathlib.Path(importlib.util.find_spec("pyfftw").origin).parents[1])',
  check: true,
).stdout().strip()

py.extension_module(
  '_fftw',
  '_fftw.pyx',
  c_args: c_flags,
  cython_args: directives + ['--module-name', 'petvi_fast._fftw', '-I', pyfftw_home],
  include_directories: 'include',
  install: true,
  subdir: 'petvi_fast',
)
