# The target ekfsfm_alone compiles each header by itself, and the sources that no other target has.
# A build without batches does that for the rest.
set(patterns "")
foreach(folder IN ITEMS pose sfm io tools tests)
  list(APPEND patterns ${PROJECT_SOURCE_DIR}/${folder}/*.h)
endforeach()
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${patterns})
# The bindings' header needs nanobind, and most of their sources open with it.
list(FILTER headers EXCLUDE REGEX "^tools/python/")
file(GLOB sources CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/io/evaluation/*_missing.cc ${PROJECT_SOURCE_DIR}/tools/examples/*.cc fuzz/*.cc)

foreach(header IN LISTS headers)
  # A source that opens with its own header shows as much.
  string(REGEX REPLACE "h$" "cc" source ${PROJECT_SOURCE_DIR}/${header})
  if(EXISTS ${source})
    file(STRINGS ${source} first_include REGEX "^#include" LIMIT_COUNT 1)
    if(first_include STREQUAL "#include \"${header}\"")
      continue()
    endif()
  endif()
  file(CONFIGURE OUTPUT alone/${header}.cc CONTENT "#include \"${header}\"\n")
  list(APPEND sources ${CMAKE_CURRENT_BINARY_DIR}/alone/${header}.cc)
endforeach()

add_library(ekfsfm_alone OBJECT EXCLUDE_FROM_ALL ${sources})
ekfsfm_configure(ekfsfm_alone)
set_target_properties(ekfsfm_alone PROPERTIES UNITY_BUILD OFF)
target_link_libraries(ekfsfm_alone PRIVATE ekfsfm::tools GTest::gmock)
