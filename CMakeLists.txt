cmake_minimum_required(VERSION 3.16)
project(gr-spsa LANGUAGES NONE)

# The python3 first on PATH is often not the one that GNU Radio serves. -DPYTHON_EXECUTABLE=... settles it.
if(NOT PYTHON_EXECUTABLE)
  file(TO_CMAKE_PATH "$ENV{PATH}" folders)
  foreach(folder IN LISTS folders ITEMS /usr/bin /usr/local/bin)
    execute_process(COMMAND "${folder}/python3" -c "from gnuradio import gr"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(NOT failed)
      set(PYTHON_EXECUTABLE "${folder}/python3" CACHE FILEPATH "The Python that imports GNU Radio" FORCE)
      break()
    endif()
  endforeach()
endif()
if(NOT PYTHON_EXECUTABLE)
  message(FATAL_ERROR "No python3 imports GNU Radio. Install GNU Radio 3.10, or pass -DPYTHON_EXECUTABLE=PATH.")
endif()
message(STATUS "Python: ${PYTHON_EXECUTABLE}")

foreach(package scipy matplotlib charset_normalizer cloudpickle dateutil yaml)
  execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import ${package}" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    string(REPLACE "_" "-" name ${package})
    message(WARNING "gr-spsa needs ${name}, which this Python lacks (on Debian: apt-get install python3-${name}).")
  endif()
endforeach()

if(NOT GR_PYTHON_DIR)
  execute_process(COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/site_dir.py" "${CMAKE_INSTALL_PREFIX}"
                  OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
set(package_dir "${GR_PYTHON_DIR}/gnuradio/spsa")

configure_file(cmake/gr_spsa.in gr_spsa @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/gr_spsa" DESTINATION bin)
install(DIRECTORY python/spsa/ DESTINATION "${package_dir}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
# For gr_spsa install-grc, under a prefix where GRC does not look.
install(DIRECTORY grc/ DESTINATION "${package_dir}/grc" FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION share/gr-spsa/examples PATTERN __pycache__ EXCLUDE)

add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake")

# The blocks' QA tests run on the source tree, linked in under the package's name.
enable_testing()
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/python/gnuradio")
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/spsa" "${PROJECT_BINARY_DIR}/python/gnuradio/spsa" SYMBOLIC)
file(GLOB qa_files CONFIGURE_DEPENDS tests/blocks/qa_*.py)
foreach(qa_file IN LISTS qa_files)
  get_filename_component(name "${qa_file}" NAME_WE)
  add_test(NAME ${name} COMMAND "${PYTHON_EXECUTABLE}" -B "${qa_file}")
  set_tests_properties(${name} PROPERTIES TIMEOUT 300 ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python:${PROJECT_SOURCE_DIR}/tests:$ENV{PYTHONPATH};QT_QPA_PLATFORM=offscreen")
endforeach()
