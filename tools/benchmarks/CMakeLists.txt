find_package(benchmark REQUIRED)

# The tests use these two as well.
foreach(helper IN ITEMS allocations warp_quality)
  add_library(ekfsfm_${helper} OBJECT ${helper}.cc)
  ekfsfm_configure(ekfsfm_${helper})
  target_link_libraries(ekfsfm_${helper} PUBLIC ekfsfm::tools)
endforeach()

if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  add_executable(ekfsfm_benchmarks filter_benchmark.cc image_benchmark.cc)
  ekfsfm_configure(ekfsfm_benchmarks)
  find_package(OpenCV REQUIRED COMPONENTS video)
  target_link_libraries(ekfsfm_benchmarks PRIVATE ekfsfm_allocations ekfsfm_warp_quality ${ekfsfm_opencv_features} opencv_video PkgConfig::ekfsfm_formats benchmark::benchmark)

  add_executable(ekfsfm_halves halves.cc)
  ekfsfm_configure(ekfsfm_halves)
  target_link_libraries(ekfsfm_halves PRIVATE ekfsfm::tools)
endif()
