import java.io.File;
import org.apache.avro.file.DataFileReader;
import org.apache.avro.generic.GenericDatumReader;

/** Prints each container file's schema name and record as a line of JSON, by Apache Avro's own reader. */
public class ReadAvro {
  public static void main(String[] paths) throws Exception {
    for (String path : paths) {
      try (var reader = new DataFileReader<Object>(new File(path), new GenericDatumReader<>())) {
        System.out.println("[\"" + reader.getSchema().getFullName() + "\"," + reader.next() + "]");
      }
    }
  }
}
