package schema

import (
	"fmt"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"
)

// Expect checks that data, read as a message of a .proto file, has the fields
// that want gives in the text format, and no others. The file's path is from the
// top of the repository.
func Expect(t testing.TB, file string, message protoreflect.Name, data []byte, want string) {
	t.Helper()
	root, err := Root()
	if err == nil {
		err = compare(root, file, message, data, want)
	}
	if err != nil {
		t.Errorf("%s in %s: %v", message, file, err)
	}
}

func compare(root, file string, message protoreflect.Name, data []byte, text string) error {
	files, err := compile(root, file)
	if err != nil {
		return err
	}
	descriptor := files[0].Messages().ByName(message)
	if descriptor == nil {
		return fmt.Errorf("there is no message %s", message)
	}
	got, want := dynamicpb.NewMessage(descriptor), dynamicpb.NewMessage(descriptor)
	if err := proto.Unmarshal(data, got); err != nil {
		return err
	}
	if err := prototext.Unmarshal([]byte(text), want); err != nil {
		return err
	}
	if !proto.Equal(got, want) {
		return fmt.Errorf("the bytes hold\n%swant\n%s", prototext.Format(got), prototext.Format(want))
	}
	return nil
}
