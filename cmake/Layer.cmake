# Warnings and code generation for every target of ours.
function(ekfsfm_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  # Eigen's templates are most of the compile time, and files compiled together share them.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${EKFSFM_BATCHES} UNITY_BUILD_BATCH_SIZE 26)
  # Private headers are included by their path in the tree.
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
    target_compile_definitions(${target} PRIVATE EKFSFM_THREAD_SANITIZER)
  endif()
  # Without errno, a square root is one instruction and loops that hold one can be vectorised.
  target_compile_options(${target} PRIVATE -Wall -Wextra -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition> $<$<BOOL:${EKFSFM_WERROR}>:-Werror>)
endfunction()

# The static library ekfsfm::FOLDER.
function(ekfsfm_add_layer folder)
  add_library(ekfsfm_${folder} STATIC ${ARGN})
  add_library(ekfsfm::${folder} ALIAS ekfsfm_${folder})
  set_target_properties(ekfsfm_${folder} PROPERTIES EXPORT_NAME ${folder})
  ekfsfm_configure(ekfsfm_${folder})
endfunction()

# Offers and installs a layer with the headers in its include/, which are the API that stays.
function(ekfsfm_publish_layer folder)
  target_include_directories(ekfsfm_${folder} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${folder}/include>)
  if(NOT PROJECT_IS_TOP_LEVEL)
    return()
  endif()
  install(TARGETS ekfsfm_${folder} EXPORT ekfsfm_${folder} INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY include/ TYPE INCLUDE)
  install(EXPORT ekfsfm_${folder} NAMESPACE ekfsfm:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ekfsfm)
endfunction()
