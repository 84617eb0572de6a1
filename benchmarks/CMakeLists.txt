# benchmarks/run builds and runs these.
find_package(benchmark REQUIRED)
find_package(Boost REQUIRED)

# The peers get every advantage that a compiler can give.
set(peer_options -O3 -march=native -ffp-contract=fast)

add_executable(macrostep_throughput throughput.cpp native_loops.cpp)
set_source_files_properties(native_loops.cpp PROPERTIES COMPILE_OPTIONS "${peer_options}")
target_link_libraries(macrostep_throughput PRIVATE macrostep_core benchmark::benchmark)

add_executable(macrostep_subject subject.cpp)
target_link_libraries(macrostep_subject PRIVATE macrostep)

add_executable(macrostep_peer peer.cpp)
target_compile_options(macrostep_peer PRIVATE ${peer_options})
target_link_libraries(macrostep_peer PRIVATE Boost::boost ${CMAKE_DL_LIBS})
# The uBLAS of Boost 1.74 uses parts of std::allocator that C++20 has removed.
set_target_properties(macrostep_peer PROPERTIES CXX_STANDARD 17)

add_executable(macrostep_kinetic_peer kinetic_peer.cpp)
target_compile_options(macrostep_kinetic_peer PRIVATE ${peer_options})
target_link_libraries(macrostep_kinetic_peer PRIVATE ${CMAKE_DL_LIBS})

if(MACROSTEP_HAS_CUDA)
  add_executable(macrostep_gpu_counts gpu_counts.cpp)
  target_link_libraries(macrostep_gpu_counts PRIVATE macrostep_core)
  add_executable(macrostep_gpu_host gpu_host.cpp)
  target_link_libraries(macrostep_gpu_host PRIVATE macrostep_core)
endif()
