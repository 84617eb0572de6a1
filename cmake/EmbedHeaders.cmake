# Run as a script: writes OUTPUT, a C++ file that holds the text of each of HEADERS.
set(entries "")
foreach(header IN LISTS HEADERS)
  get_filename_component(name ${header} NAME)
  file(READ ${header} text)
  string(APPEND entries "    {\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"jit/kernel_source.hpp\"

std::span<const macrostep::EmbeddedFile> macrostep::kernel_headers() {
  static constexpr EmbeddedFile kHeaders[] = {
${entries}  };
  return kHeaders;
}
")
