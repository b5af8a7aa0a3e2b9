package schema

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/pluginpb"
)

const (
	generatedDir    = "pb"
	generatedSuffix = ".pb.go"
	// The generator comes from the same module as the library that its code
	// calls, so go.mod pins both.
	generator = "google.golang.org/protobuf/cmd/protoc-gen-go"
)

// Stale compiles every .proto file below root, and returns the generated files
// that are out of date, by path from root. Each has the text that it should
// have, or nil if its .proto file is gone.
func Stale(root string) (map[string][]byte, error) {
	stale, err := generate(root)
	if err != nil {
		return nil, err
	}
	existing, err := find(root, generatedSuffix)
	if err != nil {
		return nil, err
	}
	for _, path := range existing {
		text, err := os.ReadFile(filepath.Join(root, path))
		if err != nil {
			return nil, err
		}
		if want, wanted := stale[path]; !wanted {
			stale[path] = nil
		} else if bytes.Equal(text, want) {
			delete(stale, path)
		}
	}
	return stale, nil
}

func generate(root string) (map[string][]byte, error) {
	paths, err := find(root, ".proto")
	if err != nil {
		return nil, err
	}
	files, err := compile(root, paths...)
	if err != nil {
		return nil, err
	}
	request := &pluginpb.CodeGeneratorRequest{Parameter: new("paths=source_relative")}
	for _, file := range files {
		if filepath.Base(filepath.Dir(file.Path())) == generatedDir {
			request.FileToGenerate = append(request.FileToGenerate, file.Path())
			request.ProtoFile = appendWithImports(request.ProtoFile, file)
		}
	}
	response, err := runGenerator(request)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", generator, err)
	}
	generated := map[string][]byte{}
	for _, file := range response.GetFile() {
		generated[file.GetName()] = []byte(file.GetContent())
	}
	return generated, nil
}

// appendWithImports adds a file after those that it imports, as the generator
// needs, and adds none twice.
func appendWithImports(list []*descriptorpb.FileDescriptorProto, file protoreflect.FileDescriptor) []*descriptorpb.FileDescriptorProto {
	if slices.ContainsFunc(list, func(listed *descriptorpb.FileDescriptorProto) bool { return listed.GetName() == file.Path() }) {
		return list
	}
	for i := range file.Imports().Len() {
		list = appendWithImports(list, file.Imports().Get(i))
	}
	return append(list, protodesc.ToFileDescriptorProto(file))
}

func runGenerator(request *pluginpb.CodeGeneratorRequest) (*pluginpb.CodeGeneratorResponse, error) {
	input, err := proto.Marshal(request)
	if err != nil {
		return nil, err
	}
	var complaints bytes.Buffer
	cmd := exec.Command("go", "run", generator)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &complaints
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, &complaints)
	}
	response := new(pluginpb.CodeGeneratorResponse)
	if err := proto.Unmarshal(output, response); err != nil {
		return nil, err
	}
	if response.Error != nil {
		return nil, errors.New(response.GetError())
	}
	return response, nil
}
