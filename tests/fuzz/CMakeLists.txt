# Under ctest each target makes a short, seeded run. docs/architecture.md says how to fuzz longer.
# The tests link these libraries too, so they get the fuzzer's counters but not its slow tracing of
# comparisons. The reference spends its time in the interpreter, which needs inlining.
foreach(library macrostep_base macrostep_core)
  target_compile_options(${library} PRIVATE -fsanitize-coverage=inline-8bit-counters,pc-table)
endforeach()
target_compile_options(macrostep_base PRIVATE -O1)

set(expression_seeds ${CMAKE_CURRENT_SOURCE_DIR}/seeds/expression)
set(table_seeds ${CMAKE_CURRENT_SOURCE_DIR}/seeds/table)
set(study_seeds ${PROJECT_SOURCE_DIR}/examples)
set(ode_seeds ${CMAKE_CURRENT_SOURCE_DIR}/seeds/ode)
foreach(reader expression ode study table)
  add_executable(${reader}_fuzzer ${reader}_fuzzer.cpp)
  target_compile_options(${reader}_fuzzer PRIVATE -fsanitize=fuzzer)
  target_link_options(${reader}_fuzzer PRIVATE -fsanitize=fuzzer)
  target_link_libraries(${reader}_fuzzer PRIVATE macrostep_core)
  set(corpus ${CMAKE_CURRENT_BINARY_DIR}/${reader}_corpus)
  file(MAKE_DIRECTORY ${corpus})
  add_test(NAME fuzz.${reader}
           COMMAND ${reader}_fuzzer -seed=1 -runs=2000 -max_len=1000 ${corpus} ${${reader}_seeds})
endforeach()
