# Reads the preprocessed header, with one field on each line, and writes C statements that print every struct's layout.
# A struct that starts with its size may grow, so its total size is no promise. Any other's is.

/^typedef struct hierec_[a-z_]* \{$/ { name = $3; fields = 0; next }
name == "" { next }

/^\}/ {
    if (!grows)
        printf "printf(\"struct %s has size %%zu\\n\", sizeof(%s));\n", name, name
    printf "printf(\"struct %s has alignment %%zu\\n\", _Alignof(%s));\n", name, name
    name = ""
    next
}

NF {
    sub(/^ */, ""); sub(/;$/, "")
    field = $NF; sub(/^\**/, "", field)
    if (fields++ == 0)
        grows = field == "size"
    printf "printf(\"struct %s at %%03zu: %s\\n\", offsetof(%s, %s));\n", name, $0, name, field
}
