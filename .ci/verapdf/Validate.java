import java.io.File;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.stream.Collectors;
import org.verapdf.ReleaseDetails;
import org.verapdf.features.FeatureFactory;
import org.verapdf.gf.foundry.VeraGreenfieldFoundryProvider;
import org.verapdf.metadata.fixer.FixerFactory;
import org.verapdf.pdfa.validation.validators.ValidatorFactory;
import org.verapdf.processor.BatchProcessor;
import org.verapdf.processor.FormatOption;
import org.verapdf.processor.ProcessorFactory;
import org.verapdf.processor.TaskType;
import org.verapdf.processor.plugins.PluginsCollectionConfig;

/** As much of veraPDF's command line as amcp uses: `--version`, or files to report on in XML. */
public final class Validate {
    public static void main(String[] words) throws Exception {
        var library = ReleaseDetails.addDetailsFromResource(
                ReleaseDetails.APPLICATION_PROPERTIES_ROOT + "library." + ReleaseDetails.PROPERTIES_EXT);
        if (List.of(words).contains("--version")) {
            System.out.printf("veraPDF %s%n", library.getVersion());
        } else {
            report(Arrays.stream(words).map(File::new).collect(Collectors.toList()));
        }
    }

    private static BatchProcessor validator() {
        VeraGreenfieldFoundryProvider.initialise();
        // By default, each file is held to the part and level of PDF/A that it claims.
        return ProcessorFactory.fileBatchProcessor(ProcessorFactory.fromValues(
                ValidatorFactory.defaultConfig(),
                FeatureFactory.defaultConfig(),
                PluginsCollectionConfig.defaultConfig(),
                FixerFactory.defaultConfig(),
                EnumSet.of(TaskType.VALIDATE)));
    }

    private static void report(List<File> pdfs) throws Exception {
        try (var validator = validator()) {
            validator.process(pdfs, ProcessorFactory.getHandler(FormatOption.MRR, true, System.out, false));
        }
    }
}
