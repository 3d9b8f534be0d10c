package device

import (
	"io"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestASlowReaderLosesNoOutputAndWaitsForNoStraggler(t *testing.T) {
	o, err := new(group).newOutput()
	require.NoError(t, err)
	straggler, err := os.OpenFile("/dev/fd/"+strconv.Itoa(int(o.writer.Fd())), os.O_WRONLY, 0)
	require.NoError(t, err)
	defer straggler.Close()
	_, err = o.writer.WriteString("last words")
	require.NoError(t, err)
	require.NoError(t, o.reader.SetReadDeadline(time.Now().Add(-time.Second)))
	var read []byte
	o.consume(func(r io.Reader) { read, _ = io.ReadAll(r) })
	o.finish(-time.Second)
	require.Equal(t, "last words", string(read))
}
